"""The method of Suderman, Lizotte and Abukhdeir, Phys. Rev. E 91, 033307 (2015).

In: a `PreparedImage`, its wavelength, and a reference region.
Out: a response for each order m, and the response distance.

=================================  ==============================================
In the paper                       Here
=================================  ==============================================
The polar shapelet B(n, m)         `basis.shapelet`
Its optimal scale β                `basis.optimal_scale`
The weight w, an inner product     `filtering.FilterBank.correlate`
Steering to the optimal rotation   `basis.optimal_response`, `basis.optimal_angle`
The response vector                `vectors.response_vectors`
The response distance              `distance.response_distance`
=================================  ==============================================

`pooled/` is not the paper's. It averages over a unit cell before it compares.
"""
