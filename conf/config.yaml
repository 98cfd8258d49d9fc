# The settings and their defaults are the dataclasses in irslab.cli.settings.schema.
defaults:
  - schema
  # Before the scene, so that a board's carrier is only a default.
  - irs: null
  - scene: clementi
  - method: auto
  - override hydra/job_logging: none
  - _self_

hydra:
  run:
    dir: outputs/runs/${experiment}/${now:%Y-%m-%d_%H-%M-%S_%f}
  sweep:
    dir: outputs/sweeps/${now:%Y-%m-%d_%H-%M-%S_%f}
  # manifest.json holds the settings. Hydra would overwrite its own copy before irslab could
  # refuse to mix results.
  output_subdir: null
  job:
    name: irslab
    chdir: false
  hydra_logging:
    root:
      level: WARNING
    loggers:
      hydra:
        level: INFO
  callbacks:
    plan:
      _target_: irslab.cli.sweeps.RecordPlan
