"""All that we ask of Streamlit beyond its public API. Each part only saves time or memory, or keeps the server quiet,
so a release of Streamlit that lacks it still runs the dashboard."""

import inspect
import logging
import os
from collections.abc import Iterable

_HIDDEN_OPTIONS = {
    "logger.hideWelcomeMessage": True,  # on all interfaces, the welcome looks up the public address
    "global.developmentMode": False,
    "runner.postScriptGC": False,
}
_log = logging.getLogger(__name__)


def hidden_options() -> dict[str, bool]:
    """Those that this Streamlit knows."""
    from streamlit import config

    # st.get_option would read the configuration too early, and Streamlit would then ask to be restarted.
    known = getattr(config, "_config_options_template", {})
    for name in _HIDDEN_OPTIONS.keys() - known:
        _log.warning("This version of Streamlit has no option %s.", name)
    return {name: value for name, value in _HIDDEN_OPTIONS.items() if name in known}


def skip_searches() -> None:
    """They would hold up the first map: of all installed packages for components, and of all modules for a REPL."""
    try:
        from streamlit import delta_generator
        from streamlit.components.v2.component_manager import BidiComponentManager
    except ImportError:
        _log.warning("This version of Streamlit takes longer to start.")
        return
    vars(delta_generator)["_use_warning_has_been_displayed"] = True
    BidiComponentManager.discover_and_register_components = lambda *_, **__: None  # type: ignore[method-assign]


def name_caller(file: str, module: str) -> None:
    """Streamlit asks inspect which module declares a component, and inspect would resolve every module's path."""
    getattr(inspect, "modulesbyfile", {})[os.path.normcase(os.path.abspath(file))] = module


def release_uploads(file_ids: Iterable[str]) -> None:
    """Streamlit would otherwise hold every upload until its session ends."""
    try:
        from streamlit.runtime.scriptrunner import get_script_run_ctx

        if context := get_script_run_ctx():
            for file_id in file_ids:
                context.uploaded_file_mgr.remove_file(context.session_id, file_id)  # type: ignore[attr-defined]
    except (ImportError, AttributeError, TypeError):
        _log.warning("This version of Streamlit keeps each upload in memory until its tab is closed.")
