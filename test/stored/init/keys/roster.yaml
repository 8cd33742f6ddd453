# This roster is whole only if it has the line '# end'.
version: 1
robots:
  a: wuqKDFfTfh4eP2SmToKhrcaqhBpmYXHbBUZYibfsThI=  # crc 33d525c3
  b: xLIuZ+xQ7Cq1SBR8oIRfnvcec29VLAj7Rdl3LIjxBLA=  # crc 1eb6f564
  c: VrkafOnm3gy3avq1oCvOpntltsUc0b2hJuf7+aGv1rg=  # crc 7fe5929a
  laptop: A1aTfajbDHs/VKODFAQB8TzSfZBkARoGzHKd0OsnS0o=  # crc aae2f292
revoked: []
# signed: UkZSUk9TVAEvGfIeKrAL9Cx4MvdzhbsD+7n9X+Af52jkXUA9qatl4PIxOWsAAAAAPzVt8jV2DL2R07TweCDXWeJ+hBujC1U6VVJx/qL9GtjYq7D6v5uT/Jn9bAr3aPAu5nESY+Jmilcazcn+mmL9AQ==  # crc f0968289
# end
