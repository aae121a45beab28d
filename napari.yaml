name: napari-shapelets
display_name: napari-shapelets
