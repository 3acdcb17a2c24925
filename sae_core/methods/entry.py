"""What the table of methods says about each one."""

from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

from sae_core.ground.spec.area import AreaSpec
from sae_core.ground.spec.common import Spec
from sae_core.ground.spec.options import Names


@dataclass(frozen=True)
class Method:
    name: str
    title: str
    sentence: str
    home: str  # "module:name" within sae_core.methods, of a callable (job, spec, name, runner) -> Record
    spec: type[Spec] = AreaSpec
    options: Names = ()  # those that apply to it, as the dashboard orders them
    tolerates: Names = ()  # those that it passes over; other methods' options are refused
    needs: Names = ()  # "records", "graph", "points", a file's role, or the option that names a column
    recommended: bool = False  # the dashboard's first choice, and the remedy for a fit that misleads
    default: bool = False  # a candidate when no model is named
    covariates_from: str = "areas"  # or "population", for those that the records share with it, or "model", its own
    spatial: bool = False
    robust: bool = False  # to skewed figures and to outlying areas
    dense: bool = False  # too slow on a large map to be tried unasked
    modelled: bool = True  # false for the survey's own figures
    shares_bias: bool = False  # its areas can all be off the same way, which its MSE does not model
    resamples: bool = False  # whatever its options
    uses_own_sample: bool = True
    cross_validates: bool = False
    contends: bool = False  # is cross-validated unasked
    borrows_from: str = "its neighbours"
    basis: str = ""  # what an estimate rests on, where that is the same everywhere

    def load(self) -> Any:
        """Imported on first use, so that `sae --help` does not wait for numpy."""
        return resolve_name(f"sae_core.methods.{self.home}")
