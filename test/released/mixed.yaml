# A car starts too fast behind a standing truck.
preset: highway
platoon:
  spacing: 19
  followers:
    - {name: truck, length: 16.5, start_speed: 0}
    - {name: car, id: 7, length: 4.5, start_spacing: 22, start_speed: 12}
control: {period: 0.25}
run: {duration: 3}
