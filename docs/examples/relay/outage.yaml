name: a message whose connection drops is sent again, and the next waits for it
vars:
  target: 127.0.0.1:5026
peers:
  downstream: { port: 5027 }
steps:
  - send: ADT^A01
    as: admit
    to: "{{var.target}}"
  - send: ADT^A03
  - receive: downstream
    as: first
    expect: ["MSH-10={{admit.MSH-10}}"]
    fault: drop
  - receive: downstream
    equals: first
  - receive: downstream
    expect: [MSH-9=ADT^A03]
