package caco.hadoop;

/** A DataNode, as the NameNode has described it. */
final class Node {
  /** The address that it takes data at, which identifies it. */
  final String address;

  final String rack;

  /** When the NameNode last heard from it, in milliseconds on the NameNode's clock. */
  final long heardAt;

  Node(String address, String rack, long heardAt) {
    this.address = address;
    this.rack = rack;
    this.heardAt = heardAt;
  }
}
