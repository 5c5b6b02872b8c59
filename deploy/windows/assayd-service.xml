<!-- For WinSW 2.12. Put it in C:\assayd, beside WinSW renamed to assayd-service.exe. -->
<service>
  <id>assayd</id>
  <name>assayd</name>
  <description>Turns spectra into process values.</description>

  <executable>%BASE%\venv\Scripts\python.exe</executable>
  <arguments>-m assayd run "%BASE%\assayd.toml"</arguments>

  <!-- It reaches shares as the computer's account, by UNC path: a service sees no mapped drives. -->
  <serviceaccount>
    <domain>NT AUTHORITY</domain>
    <user>NetworkService</user>
  </serviceaccount>

  <startmode>Automatic</startmode>
  <onfailure action="restart" delay="5 sec"/>
  <!-- WinSW sends Ctrl+C, and kills after this long. -->
  <stoptimeout>30 sec</stoptimeout>

  <logpath>%BASE%\logs</logpath>
  <log mode="roll-by-size">
    <sizeThreshold>10240</sizeThreshold>
    <keepFiles>8</keepFiles>
  </log>
</service>
