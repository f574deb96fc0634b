# A configuration in YAML, as hlo first read it. A test opens it; never change it.
version: 1
site: { station: 007, processingId: T }
listeners:
  - name: ADT
    port: 2575
    holdOnFailure: true
    allow: [10.0.0.0/8]
links:
  LAB:
    host: lab.example
    port: 2575
    rate: 2.50
    onRefusalByCode: { AE: set-aside, AR: retry }
    sendCharset: 8859/1
    localAddress: 10.0.0.5
  CLOUD:
    url: https://api.example/hl7
    username: { env: CLOUD_USER }
    password: { file: cloud.secret }
routes:
  010:
    from: ADT
    when: [MSH-9.1=ADT, PV1-2=I]
    edit:
      - remove: Z*
      - PV1-3.2=007
    to: [LAB, CLOUD]
