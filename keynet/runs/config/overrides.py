"""Hydra's command line made kinder: paths as a shell gives them, and its errors on one line."""

import importlib
import os
import re
from collections.abc import Sequence

from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from keynet.errors import KeynetError
from keynet.support.installation import needing

LOCATIONS = ("path", "soundfont", "soundfonts", "corpora", "sounds", "charts", "without_artists_of", "labels")
_FILES = ("output_dir", "ckpt", "init", "resume", "unlabelled", "predictions", "against")
_FREE_TEXT = (*LOCATIONS, *_FILES, "exclude", "tonic_only", "pattern")
# Words with a meaning, interpolations, and what the user has quoted or structured.
_HYDRAS_OWN = re.compile(r"""(null|true|false|\[?['"{].*|.*\$\{.*|)""", re.IGNORECASE | re.DOTALL)


def with_quoted_paths(arguments: Sequence[str]) -> list[str]:
    """Hydra's grammar stops at an accent, a comma, `=` or a bracket, and reads a folder named 007 as 7."""
    sweeping = not {"-m", "--multirun"}.isdisjoint(arguments)
    return [_quote_override(argument, sweeping) for argument in arguments]


def _quote_override(argument: str, sweeping: bool) -> str:
    setting, _, value = argument.partition("=")
    name = setting.lstrip("+").rpartition(".")[2]
    if name == "pattern" and value.startswith("{"):  # a column's name, such as {id}.mp3
        return f"{setting}={quote(value)}"
    if name not in _FREE_TEXT or _HYDRAS_OWN.fullmatch(value):
        return argument
    if setting != "output_dir" and not os.path.exists(os.path.expanduser(value)):  # noqa: PTH110, PTH111
        is_list = value.startswith("[") and value.endswith("]")
        if is_list and not re.search(r"""['"]""", value):
            return f"{setting}=[{_quote_each(value[1:-1])}]"
        if is_list or sweeping:
            return argument if re.search(r"""['"[]""", value) else f"{setting}={_quote_each(value)}"
    return f"{setting}={quote(value)}"


def _quote_each(values: str) -> str:
    items = (item.strip() for item in values.split(","))
    return ",".join(item if _HYDRAS_OWN.fullmatch(item) else quote(item) for item in items)


def quote(text: str) -> str:
    return QuotedString(os.path.expanduser(text), Quote.single).with_quotes()  # noqa: PTH111


def setting_of(override: str) -> str:
    """`model.width` of `+model.width=8`."""
    return override.partition("=")[0].lstrip("+~")


def describe_config_error(error: Exception) -> str:
    """The one place that matches the wording of Hydra's messages. An error that is not Hydra's is raised again."""
    first_line = str(error).strip().partition("\n")[0]
    if first_line.startswith("Config group override"):  # a plain ValueError
        return "a config group takes a name, such as model=spc; leave it out for its default"
    if not isinstance(error, HydraException | OmegaConfBaseException):
        raise error
    if isinstance(error, OverrideParseException):
        return f"cannot read {error.override!r}; expected SETTING=VALUE, such as model=spc"
    if isinstance(error, MissingConfigException) and error.missing_cfg_file == "hydra/sweeper/optuna":
        try:
            with needing("hydra/sweeper=optuna", "hydra-optuna-sweeper"):
                importlib.import_module("hydra_plugins.hydra_optuna_sweeper")
        except KeynetError as missing:
            return str(missing)
    if isinstance(error, MissingConfigException) and error.options:
        group, _, name = str(error.missing_cfg_file).partition("/")
        return f"{group} is {name!r}; expected one of {', '.join(error.options)}"
    if ambiguous := re.match(r"Ambiguous value for argument '(.*)'", first_line):
        return f"{ambiguous[1]} has several values; add -m for a sweep, or put a list in brackets"
    if unknown := re.match(r"Could not override '(.*?)'\.( No match|$)", first_line):
        return _unknown_setting(unknown[1], error.__cause__)
    if unset := re.match(r".*Missing mandatory value: (\S+)", first_line):
        return f"{unset[1]} is not set; give {unset[1]}=VALUE"
    return first_line


def _unknown_setting(setting: str, cause: BaseException | None) -> str:
    section = getattr(cause, "parent_node", None)
    if not OmegaConf.is_dict(section):
        return f"there is no setting {setting}; --cfg job prints them all"
    assert section is not None
    owner = f"{setting.partition('.')[0]}={section['name']} has" if "name" in section else "there are"
    names = ", ".join(name for name in section if name not in ("name", "hydra"))
    return f"there is no setting {setting}; {owner} {names}"
