namespace LHGstore.Analytics.Fraud;

/// <summary>
/// Where the searches change their way of working. It affects only their cost, which tests check by varying it.
/// </summary>
internal sealed record SearchTuning
{
    /// <summary>A search for loops that has read this many contacts looks for a way to stop early.</summary>
    public int LongRead { get; init; } = 600;

    /// <summary>A search for loops lists at most this many walks from each end, before it turns to labels.</summary>
    public int MostWalks { get; init; } = WalkTree.Capacity;

    /// <summary>Following one account's edges is taken to cost as much as streaming this many records.</summary>
    public int RecordsPerAccountRead { get; init; } = 256;

    /// <summary>
    /// So many transfers are always revisited at once. More wait until as much new input has paid for them.
    /// </summary>
    public int FreeRevisits { get; init; } = 4096;

    /// <summary>In a backlog, the searches of so many transfers may wait for slower partitions.</summary>
    public int MostWaiting { get; init; } = 2_000_000;

    /// <summary>
    /// In a cluster, about so many rows of a census or a search for cases pass the owner in one round.
    /// </summary>
    public int PageSize { get; init; } = 30_000;
}
