version: 1
robots:
  robot_0: kV9LS7gS9owTYhvvYoLU0pHC6TBtUIMLvkFIBfQjTN4=
  robot_1: lyj9a78w6Vxe9tTZ7N6tYq08xbQ6yisw8+Sfx7ASgQA=
  floor/robot_2: UyJckLanM5nwmJXab9wx5Ai8L8B0i9eJ/dZlhhZNgvg=
  gone: kNgmuf80OnWBUYb9ahDEGaT7nYbU6r4APRO28scEDXM=
revoked:
- kNgmuf80OnWBUYb9ahDEGaT7nYbU6r4APRO28scEDXM=
