version: 1
poses:
  (own earlier map): [9.00008, 9.00001, 3.0]
  robot_1: [3.00006, -7.99998, 1.0]
