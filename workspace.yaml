load_from:
  - python_module:
      module_name: hydro_assets.definitions
      location_name: hydro_assets
