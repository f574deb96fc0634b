# How Example Clinic's feed differs from the standard.
version: 1
severity:
  length: error
all:
  PID-3: { repeats: 2 }
  PID-3.1: { length: 4..10 }
  PID-3.5: { usage: R, codes: [MR, "007"] }
  PID-8: { usage: R, codes: [F, M, U] }
  PID-19: X
  ZPI: { name: Pet, repeats: 2 }
  ZPI-1: { name: Set ID, type: SI }
  ZPI-2: { name: Pet's name, usage: R }
  ZPI-3: { name: Species, type: CWE, codes: [CAT, DOG] }
  ZPI-4.2: { name: Collar colour }
others: refuse
messages:
  ADT:
    EVN: O
  ADT^A01:
    ZPI: R
    AL1: X
    PID-7: { type: any }
  ORU^R01:
    order: MSH PID {OBR [{OBX}]} [ZPI]
    OBX-11: { codes: any }
