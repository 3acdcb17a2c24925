"""Taking uploads over from Streamlit, which would otherwise hold every one until its session ends."""

from streamlit.runtime.memory_uploaded_file_manager import MemoryUploadedFileManager
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.uploaded_file_manager import UploadedFile

from sae_core.ground.file import File


def take(value: UploadedFile | list[UploadedFile] | None) -> list[File]:
    """``value`` is an uploader's. Its key must not be used again."""
    uploads = value if isinstance(value, list) else [value] if value else []
    context = get_script_run_ctx()
    if context and isinstance(manager := context.uploaded_file_mgr, MemoryUploadedFileManager):
        for upload in uploads:
            manager.remove_file(context.session_id, upload.file_id)
    return [File(upload.name, content=upload.getvalue()) for upload in uploads]
