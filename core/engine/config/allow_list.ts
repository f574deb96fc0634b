// The addresses and ranges that may connect to a listener.
import { BlockList, isIP } from "node:net";
import { HloError } from "../../base/errors.ts";

function familyOf(address: string): "ipv4" | "ipv6" {
  return isIP(address) === 4 ? "ipv4" : "ipv6";
}

/** Whether the text is an IP address, or a range such as `192.0.2.0/24`. */
export function isAddressRange(text: string): boolean {
  const [, address, bits = "0"] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  return address !== undefined && isIP(address) !== 0 && +bits <= (isIP(address) === 4 ? 32 : 128);
}

/** A test for whether an address is in any of the ranges. */
export function allowList(ranges: string[]): (address: string) => boolean {
  const list = new BlockList();
  for (const range of ranges) {
    if (!isAddressRange(range)) throw new HloError(`cannot allow "${range}": it is not an IP address or a CIDR range`);
    const [address, bits] = range.split("/");
    if (bits === undefined) list.addAddress(address, familyOf(address));
    else list.addSubnet(address, +bits, familyOf(address));
  }
  return (address) => list.check(address, familyOf(address));
}
