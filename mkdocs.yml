site_name: Yure
site_dir: build/manual
# So that the built manual can be read from the disk. Only its search needs `mkdocs serve`.
use_directory_urls: false
strict: true

theme:
  name: readthedocs
  highlightjs: false  # it would be loaded from a CDN
extra_css: [style.css]
markdown_extensions: [sane_lists]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - index.md
  - Tutorials:
      - tutorials/replay.md
      - tutorials/first-node.md
      - tutorials/town-network.md
  - Guides:
      - guides/one-sensor.md
      - guides/feeds.md
      - guides/settings.md
      - guides/field-guide.md
      - guides/updates.md
      - guides/server.md
      - guides/alerts.md
      - guides/scaling.md
  - Overview:
      - architecture.md
      - glossary.md
  - Reference:
      - reference/commands.md
      - reference/python.md
      - reference/formats.md
      - reference/firmware.md
      - reference/protocol.md
  - Methods:
      - methods/reading.md
      - methods/node.md
      - methods/alarm.md
      - methods/engine.md
      - methods/faults.md
      - methods/ground-motion.md
      - methods/shaking-map.md
      - methods/rupture.md
      - methods/inversion.md
      - methods/basin.md
      - methods/sites.md
  - Project:
      - benchmarks.md
      - development.md
