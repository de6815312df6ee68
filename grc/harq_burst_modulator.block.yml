id: harq_burst_modulator
label: HARQ Burst Modulator
category: '[HARQ]/Radio'
flags: [python]

parameters:
- id: length_tag
  label: Length tag
  dtype: string
  default: packet_len
- id: lead_in
  label: Lead-in (s)
  dtype: real
  default: '0'
  hide: part
- id: sample_rate
  label: Sample rate
  dtype: real
  default: '0'
  hide: ${ 'none' if lead_in else 'all' }

inputs:
- domain: message
  id: frames

outputs:
- domain: stream
  label: out
  dtype: complex

asserts:
- ${ len(length_tag) > 0 }
- ${ lead_in == 0 or sample_rate > 0 }

templates:
  imports: from gnuradio import harq
  make: |-
    harq.radio.burst_modulator(${length_tag}, ${lead_in}, ${sample_rate})

documentation: |-
  Sends each frame as one burst of BPSK or QAM, with root-raised-cosine pulses at two samples per symbol. A BPSK burst peaks below 0.8. There is no output between bursts.

  Length tag: on each burst's first sample. Give a USRP sink the same "TSB tag name". A HARQ Soapy Radio takes packet_len.
  Lead-in: silence before each burst, while a real transmitter turns on; the commands use 200e-6. With a lead-in, consecutive frames share one burst.

file_format: 1
