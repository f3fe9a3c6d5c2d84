site_name: acoustolab
use_directory_urls: false
theme: {name: mkdocs, highlightjs: false}
exclude_docs: |
  *.py
  __pycache__/
markdown_extensions: [tables, fenced_code]
validation: {omitted_files: warn, unrecognized_links: warn, anchors: warn}
nav:
  - Tutorial: index.md
  - How-to guides:
      - My own files: own-files.md
      - From a raw folder: init.md
      - A core plug: core-plug.md
      - A batch of plugs: batch.md
      - Time, temperature, saturation: series.md
      - Pulse-echo: echo.md
      - Triaxial mechanics: triaxial.md
      - Surveys and scans: surveys.md
      - Acoustic emissions: emissions.md
      - A table of velocities: velocity-tables.md
      - Compare runs: compare.md
      - A real rig: rig.md
      - Ramps, holds and other frames: moving-load.md
      - An adaptive protocol: adaptive.md
      - The live page: live.md
      - Review picks: review.md
      - The report and its figures: report.md
      - Reprocess and export: reprocessing.md
      - Scheduled QC: qc.md
      - In a notebook: notebook.md
      - The physics library: physics.md
      - Upgrading: upgrading.md
  - Reference:
      - Configuration: configuration.md
      - Commands: commands.md
      - Supported instruments: supported-instruments.md
      - Results and archive: archive.md
      - Tables: tables.md
      - The picker's settings: picker.md
      - API: api.md
  - Explanation:
      - Concepts: concepts.md
      - Methods: methods.md
      - The onset model: onset-model.md
      - Benchmarks: benchmarks.md
      - Architecture: architecture.md
