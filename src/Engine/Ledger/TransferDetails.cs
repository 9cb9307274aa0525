namespace LHGstore.Engine.Ledger;

/// <summary>A transfer copied out of the ledger as text. <c>Time</c> is in microseconds since 1970, UTC.</summary>
internal sealed record TransferDetails(string Id, string From, string To, string Amount, string? Currency, long Time);
