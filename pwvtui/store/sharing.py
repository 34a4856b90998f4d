"""Opens a store to a group of accounts. The folder's own mode then decides that of every new file."""

import os
import shutil

from pwvtui.errors import InputError
from pwvtui.store.store import Store


def share_store(store: Store, group: str) -> None:
    if os.name != "posix":
        raise InputError("Here, share the store through the folder's security settings.")
    with store.writing():
        own = [store.folder / name for name in ("lock", store.header_path.name, *store.FOLDERS)]
        inner = [path for folder in own if folder.is_dir() for path in folder.rglob("*")]
        for path in [*inner, *filter(os.path.exists, own), store.folder]:
            try:
                shutil.chown(path, group=group)
            except LookupError:
                raise InputError(f"There is no group {group!r}. Make it with `groupadd`.") from None
            except PermissionError:
                raise InputError(
                    f"{path} cannot be given to {group}. Run this as its owner, who must be in that group."
                ) from None
            path.chmod(0o2770 if path.is_dir() else 0o660)
