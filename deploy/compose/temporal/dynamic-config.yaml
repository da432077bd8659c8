# Temporal's dynamic configuration.

# As shipped, it tells its makers' version service about itself.
frontend.enableServerVersionCheck:
  - value: false
