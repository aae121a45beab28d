"""Small tools that know nothing of films: errors, arrays, units, tiles, threads and memory."""
