// Reports a battery's current and voltage over USB, five times a second, for `driver.power`:
//
//     Amps = 0.512<tab> Voltage = 7810.000
//
// The voltage is in millivolts. For a 5 V board with a 10-bit converter, such as an Uno or a Nano.

const int VOLTAGE_PIN = A0;  // the battery, through the divider
const int CURRENT_PIN = A1;  // the ACS712's output

const float REFERENCE_MV = 5000.0f;  // measure the board's 5 V pin, and write it here
const float DIVIDER = 4.0f;          // 30 kilohms above the pin, and 10 below
const float MV_PER_AMP = 185.0f;     // the 5 A sensor; 100 for 20 A, and 66 for 30 A

// The ACS712 gives half its supply at no current. If the sketch reports a current with the
// load off, write that here. It is not measured at start, since the robot draws current by then.
const float AMPS_AT_NO_LOAD = 0.0f;

// Each line is the mean of many readings, which smooths the ripple of the motors' PWM.
const unsigned long LINE_MS = 200;

float millivolts(unsigned long sum, unsigned long count) {
  return static_cast<float>(sum) / static_cast<float>(count) * REFERENCE_MV / 1024.0f;
}

void setup() { Serial.begin(9600); }

void loop() {
  unsigned long voltageSum = 0;
  unsigned long currentSum = 0;
  unsigned long count = 0;
  const unsigned long start = millis();
  do {
    voltageSum += static_cast<unsigned long>(analogRead(VOLTAGE_PIN));
    currentSum += static_cast<unsigned long>(analogRead(CURRENT_PIN));
    count++;
  } while (millis() - start < LINE_MS);

  Serial.print("Amps = ");
  Serial.print((millivolts(currentSum, count) - REFERENCE_MV / 2.0f) / MV_PER_AMP - AMPS_AT_NO_LOAD, 3);
  Serial.print("\t Voltage = ");
  Serial.println(millivolts(voltageSum, count) * DIVIDER, 3);
}
