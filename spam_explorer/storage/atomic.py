"""Write a file so that a crash leaves the old content or the new, never a part."""

import os
import secrets
from pathlib import Path

from spam_explorer.storage.text import FilePath


def write_whole(path: FilePath, data: bytes) -> None:
    """Write a draft beside the file, and put it in the file's place."""
    target = Path(path).resolve()
    draft = target.with_name(f".{target.name}.{secrets.token_hex(4)}.draft")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        draft.unlink(missing_ok=True)
