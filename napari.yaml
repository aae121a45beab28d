name: napari-shapelets
display_name: napari-shapelets
contributions:
  commands:
    - id: napari-shapelets.get_reader
      title: Open a micrograph with its pixel size
      python_name: napari_shapelets.plugin.reader:get_reader
    - id: napari-shapelets.wavelength
      title: Wavelength
      python_name: napari_shapelets.plugin.docks.wavelength:WavelengthDock
    - id: napari-shapelets.responses
      title: Shapelet responses
      python_name: napari_shapelets.plugin.docks.responses:ResponsesDock
    - id: napari-shapelets.distance
      title: Response distance
      python_name: napari_shapelets.plugin.docks.distance:DistanceDock
    - id: napari-shapelets.analysis
      title: Analyze pattern
      python_name: napari_shapelets.plugin.docks.analysis:AnalysisDock
    - id: napari-shapelets.stripe_film
      title: Stripe film
      python_name: napari_shapelets.plugin.samples:stripe_film
    - id: napari-shapelets.hexagonal_film
      title: Hexagonal film
      python_name: napari_shapelets.plugin.samples:hexagonal_film
    - id: napari-shapelets.square_film
      title: Square film
      python_name: napari_shapelets.plugin.samples:square_film
    - id: napari-shapelets.ideal_stripes
      title: Ideal stripes
      python_name: napari_shapelets.plugin.samples:ideal_stripes
    - id: napari-shapelets.ideal_hexagons
      title: Ideal hexagons
      python_name: napari_shapelets.plugin.samples:ideal_hexagons
  widgets:
    - command: napari-shapelets.wavelength
      display_name: Wavelength
    - command: napari-shapelets.responses
      display_name: Shapelet responses
    - command: napari-shapelets.distance
      display_name: Response distance
    - command: napari-shapelets.analysis
      display_name: Analyze pattern
  menus:
    napari/layers/measure:
      - command: napari-shapelets.wavelength
      - command: napari-shapelets.analysis
    napari/layers/filter:
      - command: napari-shapelets.responses
    napari/layers/classify:
      - command: napari-shapelets.distance
  sample_data:
    - command: napari-shapelets.stripe_film
      key: stripe_film
      display_name: Stripe film
    - command: napari-shapelets.hexagonal_film
      key: hexagonal_film
      display_name: Hexagonal film
    - command: napari-shapelets.square_film
      key: square_film
      display_name: Square film
    - command: napari-shapelets.ideal_stripes
      key: ideal_stripes
      display_name: Ideal stripes
    - command: napari-shapelets.ideal_hexagons
      key: ideal_hexagons
      display_name: Ideal hexagons
  readers:
    # napari asks which reader to use wherever two match. So PNG, JPEG, BMP and NPY, which
    # it opens itself and which hold no pixel size, are left out.
    - command: napari-shapelets.get_reader
      accepts_directories: false
      filename_patterns: [
        "*.tif", "*.tiff", "*.btf", "*.tf8", "*.spm", "*.[0-9][0-9][0-9]", "*.di", "*.gwy",
        "*.jpk", "*.jpk-qi-image", "*.ibw", "*.dm3", "*.dm4", "*.mrc", "*.mrcs", "*.emd", "*.ser",
        "*.emi", "*.sur", "*.elid", "*.img", "*.gsf", "*.nid", "*.ezd", "*.sxm", "*.top", "*.stp",
        "*.tom", "*.ch[0-9]", "*.ch[0-9][0-9]", "*.mdt", "*.mi", "*.bcr", "*.bcrf", "*.sm2",
        "*.sm3", "*.sm4", "*.xqd", "*.xqt", "*.xqp", "*.z_flat", "*.z_mtrx", "*.lext", "*.dat",
        "*.txt", "*.csv", "*.tsv", "*.asc", "*.xyz",
      ]
