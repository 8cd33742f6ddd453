version: 1
poses:
  b: [3.00006, -7.99999, 1.0]
  (own earlier map): [9.00008, 9.00001, -2.28318]
