namespace LHGstore.Analytics.Fraud;

/// <summary>
/// A point at which a pass may stop to let batches through. A pass is an iterator of these, and across one it holds no
/// span or enumerator into the graph.
/// </summary>
internal readonly struct Slice;
