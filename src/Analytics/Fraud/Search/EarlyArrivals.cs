using LHGstore.Engine.Ledger;

namespace LHGstore.Analytics.Fraud;

/// <summary>
/// In a backlog the input partitions are read in turns, hours or days apart in time, so nearly every transfer comes
/// late for those of some other partition, and they would be searched again and again. This holds a transfer's search
/// back until the slowest partition has reached its time. The transfer itself is in the graph from the start.
/// </summary>
/// <param name="clock">The ledger's.</param>
/// <param name="earlier">The times of the transfers that have been searched.</param>
/// <param name="window">The longest of the rules'.</param>
/// <param name="most">
/// Beyond so many, the earliest wait no longer. To search the latest instead would make all the others late.
/// </param>
internal sealed class EarlyArrivals(EventClock clock, LatestTimes earlier, long window, int most)
{
    private const int ReleasedAtOnce = 8192;

    /// <summary>A transfer this recent is live traffic beside the backlog, and its alert does not wait.</summary>
    private const long Recent = 5 * TimeSpan.MicrosecondsPerMinute;

    private readonly WaitingLinks _waiting = new();
    private readonly List<Link> _arriving = [];

    /// <summary>The time of the earliest that waits.</summary>
    public long? Earliest => _waiting.Earliest;

    public bool IsCrowded => _waiting.Count > most / 2;

    public void Mark(BitSet transfers)
    {
        foreach (var link in _waiting.Unordered)
        {
            transfers.Add(link.Transfer);
        }
    }

    /// <summary>
    /// Replaces the list with the transfers to search now: some that have waited, and the new ones that need not.
    /// </summary>
    /// <returns>How many of them, from the first, have waited.</returns>
    public int Choose(ReadOnlySpan<Link> added, long? readUpTo, List<Link> chosen)
    {
        chosen.Clear();
        while (_waiting.Count > most || (chosen.Count < ReleasedAtOnce && Earliest <= (readUpTo ?? long.MaxValue)))
        {
            chosen.Add(_waiting.TakeEarliest());
        }

        var released = chosen.Count;
        if (readUpTo is null)
        {
            _waiting.Trim();
        }

        foreach (ref readonly var link in added)
        {
            // One that could change what has been found already is searched at once.
            if (link.Time > readUpTo && link.Time < clock.Present - Recent && link.IsVisible
                && earlier.After(link.Time, window).IsEmpty)
            {
                _arriving.Add(link);
            }
            else
            {
                chosen.Add(link);
            }
        }

        _waiting.Add(_arriving);
        _arriving.Clear();
        return released;
    }
}
