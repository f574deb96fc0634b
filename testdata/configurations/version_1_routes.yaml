# Every key of a route, in each of its forms.
version: 1
listeners:
  - { name: ADT, port: 2575, unmatched: refuse }
  - { name: LAB, port: 2576, unmatched: accept }
links:
  CHART: { host: chart.example, port: 2575 }
  BILLING: { host: billing.example, port: 2575 }
routes:
  results:
    from: [ADT, LAB]
    each: OBX
    when: [OBX-3.1=K, OBX-5>5]
    edit:
      - remove: Z*
      - renumber
      - PV1-19=007
    to: [CHART, BILLING]
  admissions: { from: ADT, when: MSH-9.1=ADT, to: BILLING }
  queries: { from: ADT, when: [MSH-9.1=QBP], ask: CHART }
