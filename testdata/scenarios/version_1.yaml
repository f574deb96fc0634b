# Every key of version 1. The scenario sends to its own peers, so it needs nothing else.
version: 1
name: every key of version 1
vars:
  id: 00123
peers:
  lab: { port: 0, ackMode: original, allow: [127.0.0.1] }
  mock: { port: 0, replies: ../replies/version_1.yaml }
steps:
  - send: ORU^R01
    as: result
    to: lab
    within: 5
    charset: UTF-8
    set:
      - PID-3.1={{var.id}}
      - OBX[1]-5=2.50
    fault: split
    expect: [MSA-1=AE, MSA-3=no patient 00123]
  - receive: lab
    as: got
    expect: [PID-3.1=00123, "OBX[1]-5~^2\\.50$"]
    count: { PID: 1, OBX: 1..any, NTE: 0 }
    equals: result
    ignore: [MSH-7]
    answer: AE no patient {{request.PID-3.1}}
    reply: |
      MSH|^~\&|LAB||||{{now}}||ORU^R01|{{controlId}}|T|2.5.1
      NTE|1||{{got.OBX-5}}
    fault: [delay=0.01]
  - receive: result
    expect: [NTE-3=2.50]
  - wait: 0.01
  - receive: lab
    expect: nothing
    within: 0.01
  - send: ADT^A01
    to: mock
    set: PID-3.1=404
    expect: MSA-1=AE
