# Every key of version 1.
version: 1
replies:
  - name: unknown patient
    when: [PID-3.1=404]
    answer: AE no such patient
  - when: ["OBX[3.1=2951-2]-5>145"]
    fault: drop@1
  - when: [MSH-9=QBP^Q22]
    answer: CA
    send: [found.hl7]
    fault: [split]
