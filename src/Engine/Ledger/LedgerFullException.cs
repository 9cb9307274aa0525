namespace LHGstore.Engine.Ledger;

/// <summary>One graph has reached the most accounts, currencies or transfers that it can number.</summary>
internal sealed class LedgerFullException(string what, int limit)
    : Exception($"One graph holds at most {limit:N0} {what}, and this one is full. Shorten the retention or split the graph.");
