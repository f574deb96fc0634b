# In this folder, start `hlo listen --port 5028 --handler ./responder.ts`, and then run `hlo test .`
name: a query finds a known patient, and no other
vars:
  target: 127.0.0.1:5028
steps:
  - send: query.hl7
    as: known
    to: "{{var.target}}"
    expect:
      - MSH-9=RSP^K22
      - QAK-1={{known.QPD-2}}
      - QAK-2=OK
      - QPD={{known.QPD}}
      - PID-3.1=00123
    count: { PID: 1 }
  - send: query.hl7
    set: [QPD-3.2=123]
    expect: [QAK-2=NF]
    count: { PID: 0 }
