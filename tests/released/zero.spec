# A zero test and an exact target, which only regions prove.
vars idle reading readers writing
rules
  idle >= 1, writing = 0 -> idle' = idle-1, reading' = reading+1, readers' = readers+1;
  reading >= 1 -> reading' = reading-1, readers' = readers-1, idle' = idle+1;
  idle >= 1, readers = 0, writing = 0 -> idle' = idle-1, writing' = writing+1;
  writing >= 1 -> writing' = writing-1, idle' = idle+1;
init
  idle >= 1, reading = 0, readers = 0, writing = 0
target
  reading = 0, readers >= 1
