# The public names. lazy_loader reads this file, and so do type checkers.
from .analysis.charts.chart import Chart as Chart
from .analysis.declaration import Analysis as Analysis
from .analysis.declaration import Finding as Finding
from .analysis.floor_spectra.direct.broadening import broaden as broaden
from .analysis.floor_spectra.direct.four_term import four_term_history as four_term_history
from .analysis.floor_spectra.direct.resonance import (
    resonance_amplification as resonance_amplification,
)
from .analysis.floor_spectra.direct.spectrum import direct_floor_spectrum as direct_floor_spectrum
from .analysis.floor_spectra.direct.spectrum import t_response_spectrum as t_response_spectrum
from .analysis.formulas.fit import fit as fit
from .analysis.formulas.saved import load_fit as load_fit
from .analysis.isolation.prediction import isolation_prediction as isolation_prediction
from .analysis.plots.plot import plot as plot
from .analysis.query.export import export as export
from .analysis.query.query import query as query
from .analysis.report.summary import info as info
from .analysis.report.write import report as report
from .campaign import run as run
from .nonlinear import bilinear_history as bilinear_history
from .nonlinear import bilinear_response as bilinear_response
from .nonlinear import isolation_history as isolation_history
from .nonlinear import isolation_response as isolation_response
from .rotd import rotd_spectrum as rotd_spectrum
from .spectra import BackendError as BackendError
from .spectra import floor_spectrum as floor_spectrum
from .spectra import relative_displacement as relative_displacement
from .spectra import response_spectrum as response_spectrum
from .studies.cube.read import open_cube as open_cube
from .studies.errors import InputError as InputError
from .studies.errors import QuakecubeWarning as QuakecubeWarning
from .studies.errors import RunError as RunError
from .studies.kinds.declaration import Block as Block
from .studies.kinds.declaration import Kind as Kind
from .studies.kinds.declaration import Variable as Variable
from .studies.motions.design_spectra.code_spectrum import code_spectrum as code_spectrum
from .studies.motions.design_spectra.spectra import CodeSpectrum as CodeSpectrum
from .studies.motions.design_spectra.spectra import TableSpectrum as TableSpectrum
from .studies.motions.design_spectra.spectra import code_fh as code_fh
from .studies.motions.design_spectra.spectra import kasai_dh as kasai_dh
from .studies.motions.design_spectra.spectra import simplified_gs as simplified_gs
from .studies.motions.design_spectra.tables import read_spectrum as read_spectrum
from .studies.motions.design_waves.design import design_wave as design_wave
from .studies.motions.drift import highpass as highpass
from .studies.motions.motion import Motion as Motion
from .studies.motions.records.read import read_motion as read_motion
from .studies.motions.records.read import read_motions as read_motions
from .studies.motions.sources.collection import collection as collection
from .studies.parsing.axes import Axis as Axis
from .studies.parsing.yaml_file import Section as Section
from .studies.sites.site import site_response as site_response

__version__: str
