# The same responder without code: hlo listen --port 5028 --replies replies.yaml
replies:
  - when: [MSH-9=QBP^Q22, QPD-3.2=00123]
    send: [found.hl7]
  - when: [MSH-9=QBP^Q22]
    send: |
      MSH|^~\&|MPI|EXAMPLE HOSPITAL|{{request.MSH-3}}|{{request.MSH-4}}|{{now}}||RSP^K22^RSP_K21|{{controlId}}|T|2.5.1
      MSA|AA|{{request.MSH-10}}
      QAK|{{request.QPD-2}}|NF
      {{request.QPD}}
  - answer: AR only patient queries are answered here
