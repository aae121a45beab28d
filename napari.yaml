name: napari-shapelets
display_name: napari-shapelets
contributions:
  commands:
    - id: napari-shapelets.get_reader
      title: Open a micrograph with its pixel size
      python_name: napari_shapelets.plugin.reader:get_reader
  readers:
    # napari asks which reader to use wherever two match. So PNG, JPEG, BMP, NPY and CSV, which
    # it opens itself and which hold no pixel size, are left out.
    - command: napari-shapelets.get_reader
      accepts_directories: false
      filename_patterns:
        - "*.tif"
        - "*.tiff"
        - "*.btf"
        - "*.tf8"
        - "*.dm3"
        - "*.dm4"
        - "*.mrc"
        - "*.mrcs"
        - "*.emd"
        - "*.spm"
        - "*.[0-9][0-9][0-9]"
        - "*.gwy"
        - "*.ibw"
        - "*.jpk"
        - "*.jpk-qi-image"
        - "*.txt"
        - "*.tsv"
        - "*.asc"
        - "*.dat"
