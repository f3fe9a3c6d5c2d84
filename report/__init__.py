"""Figures and HTML reports. Each `plot_` function draws one panel of the report on any axes."""

from .pages.experiment_report import write_report
from .sections.anisotropy import plot_anisotropy
from .sections.batch import plot_batch
from .sections.constants import plot_constant
from .sections.echoes import plot_echoes
from .sections.events import plot_events
from .sections.fabric import plot_fabric, plot_stereonet
from .sections.face import plot_velocity_map
from .sections.gathers import plot_gather, plot_semblance
from .sections.hysteresis import plot_loop, plot_returns
from .sections.mechanics import plot_stress_strain
from .sections.models import plot_misfits
from .sections.moduli import plot_moduli, plot_vp_vs
from .sections.reflections import plot_ellipses
from .sections.series import plot_changes
from .sections.velocities import plot_velocities
from .sections.wave_trains import plot_attenuation
from .sections.waveforms import plot_trace, plot_waveforms

__all__ = [
    "plot_anisotropy",
    "plot_attenuation",
    "plot_batch",
    "plot_changes",
    "plot_constant",
    "plot_echoes",
    "plot_ellipses",
    "plot_events",
    "plot_fabric",
    "plot_gather",
    "plot_loop",
    "plot_misfits",
    "plot_moduli",
    "plot_returns",
    "plot_semblance",
    "plot_stereonet",
    "plot_stress_strain",
    "plot_trace",
    "plot_velocities",
    "plot_velocity_map",
    "plot_vp_vs",
    "plot_waveforms",
    "write_report",
]
