"""How bright each fault is in each heatmap: python tests/compare_heatmaps.py"""

import numpy as np
from films import FAULTS, WAVELENGTH, faulty, from_fault, painted

import napari_shapelets as ns
from napari_shapelets.patterns import ideal, photographed
from napari_shapelets.shapelets.contrast import without_rim

NOISE = 1


def levels(film, radius):
    """On the fault and on the brightest good ground: in the paper's map, then in the pooled one."""
    responses = ns.shapelet_responses(photographed(film, NOISE), WAVELENGTH, mask=True)
    papers = ns.response_distance(responses, painted(), smoothing=0.4)
    pooled = ns.response_distance(responses, painted(), pooled=True)
    return [
        (np.median(each[from_fault() <= radius]), np.nanpercentile(each[from_fault() > 6], 99))
        for each in (without_rim(papers, WAVELENGTH, (1, 1)), pooled)
    ]


def main():
    shape = from_fault().shape
    films = {fault: faulty("hexagonal", fault) for fault in FAULTS}
    dislocated = ideal("hexagonal", WAVELENGTH, shape, dislocations=[(120, 160, 0)])
    print("| Fault | The paper's | Pooled |\n|---|---|---|")
    for name, film in {"dislocation": (dislocated, 0.5), **films}.items():
        cells = [f"{on:.2f} ({on / off:.1f}×)" for on, off in levels(*film)]
        print(f"| {name.capitalize()} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
