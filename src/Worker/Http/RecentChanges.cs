using LHGstore.Analytics.Fraud;

namespace LHGstore.Worker.Http;

/// <summary>
/// One result message. A large one is cut down to the start of its subject; <c>Accounts</c> is the whole count.
/// </summary>
internal sealed record Change(FraudResult Result, int Accounts, DateTime At);

/// <summary>The last few result messages, for the page's live list. The topics are the record; this forgets.</summary>
internal sealed class RecentChanges
{
    public const int Capacity = 1000;

    public const int MostAccounts = 100;

    private const int MostTransfers = 200;

    private readonly Change[] _changes = new Change[Capacity];
    private readonly Lock _lock = new();

    // Counting from the time of the start puts a cursor from an earlier run before anything that this one remembers.
    private readonly long _first = DateTimeOffset.UtcNow.ToUnixTimeMilliseconds() * 1_000_000;
    private long _count;

    public void Add(FraudResult result)
    {
        var small = result.Subject.Count <= MostAccounts && result.Transfers.Count <= MostTransfers;
        var kept = small ? result : result with { Subject = [.. result.Subject.Take(MostAccounts)], Transfers = [], Ring = null };
        lock (_lock)
        {
            _changes[_count++ % Capacity] = new Change(kept, result.Subject.Count, DateTime.UtcNow);
        }
    }

    /// <summary>The changes from a cursor on, oldest first. <c>Missed</c> says that some between are forgotten.</summary>
    public (List<Change> Items, long Next, bool Missed) Since(long? cursor)
    {
        lock (_lock)
        {
            var (oldest, end) = (_first + Math.Max(0, _count - Capacity), _first + _count);
            var missed = cursor < oldest || cursor > end;
            var items = new List<Change>();
            for (var position = missed ? oldest : cursor ?? oldest; position < end; position++)
            {
                items.Add(_changes[(position - _first) % Capacity]);
            }

            return (items, end, missed);
        }
    }

    /// <summary>A result that ended lately, with its last proof where that is still remembered.</summary>
    public FraudResult? FindEnded(string id)
    {
        var history = Since(null).Items.Where(change => change.Result.Id == id && change.Accounts <= MostAccounts).ToList();
        return history is [.., { Result: { Stands: false } ended }]
            ? ended with { Transfers = history.LastOrDefault(change => change.Result.Stands)?.Result.Transfers ?? [] }
            : null;
    }
}
