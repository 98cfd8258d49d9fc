"""Where the simulator puts the elements. Methods are not told where the panels are."""

import numpy as np

from irslab.arrays import FloatArray
from irslab.radio.hardware.surface import Surface
from irslab.units import SPEED_OF_LIGHT_M_S

# Not a whole number of usual cells, so that the panels do not form one regular array.
PANEL_GAP_WAVELENGTHS = 1.3


def element_offsets_wavelengths(surface: Surface, carrier_hz: float) -> FloatArray:
    """Return each element's (right, up) offset from the centre, shape (elements, 2).

    The panels stand side by side in one plane, the first on the left as seen from the front.
    """
    panel = np.arange(surface.elements) // surface.panel_elements
    pitch = surface.cols * surface.cell_wavelengths(carrier_hz)[0] + PANEL_GAP_WAVELENGTHS
    offsets = surface.offsets_wavelengths(carrier_hz)
    offsets[:, 0] += pitch * (panel - (surface.panels - 1) / 2)
    return offsets


def size_wavelengths(surface: Surface, carrier_hz: float) -> FloatArray:
    """Return the width and the height of all the panels together."""
    centres = np.ptp(element_offsets_wavelengths(surface, carrier_hz), axis=0)
    return centres + surface.cell_wavelengths(carrier_hz)


def far_field_m(surface: Surface, carrier_hz: float) -> float:
    """Return the Fraunhofer distance 2D²/λ, with D the diagonal of all the panels together."""
    diagonal_wavelengths = float(np.hypot(*size_wavelengths(surface, carrier_hz)))
    return 2 * diagonal_wavelengths**2 * SPEED_OF_LIGHT_M_S / carrier_hz
