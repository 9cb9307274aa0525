using LHGstore.Engine.Ledger;

namespace LHGstore.Analytics.Cluster;

/// <summary>One page of all that a part's accounts have paid from a time on. It ends between two times.</summary>
/// <param name="From">That time.</param>
/// <param name="Entries">About how many transfers a page has.</param>
/// <param name="OnlyCounts">The answer lists none.</param>
/// <param name="Account">The payer with which the page starts.</param>
/// <param name="Time">The time from which that payer's are still wanted.</param>
internal readonly record struct SincePage(long From, int Entries, bool OnlyCounts, int Account, long Time)
{
    private const int MostAccounts = 100_000;
    private const int LongReplyBytes = 256 << 10;

    public static SincePage Read(ref WireReader reader) =>
        new(reader.Word(), reader.Count(), reader.Flag(), reader.Count(), reader.Word());

    public void Write(WireWriter writer) =>
        writer.Word(From).Number(Entries).Flag(OnlyCounts).Number(Account).Word(Time);

    /// <summary>Payers, each with its contacts; the count; whether a page follows, and that page.</summary>
    public void Answer(PartGraph graph, WireWriter reply)
    {
        var (next, count) = (this, 0);
        var end = Math.Min(graph.Accounts.Limit, Account + MostAccounts);
        while (next.Account < end && !IsFull(count, reply))
        {
            next = WritePayer(graph, next.Account, next.Time, ref count, reply) is { } rest
                ? next with { Time = rest }
                : next with { Account = next.Account + 1, Time = From };
        }

        next.Write(reply.Text([]).Number(count).Flag(next.Account < graph.Accounts.Limit));
    }

    private bool IsFull(int count, WireWriter reply) => count >= Entries || reply.Length >= LongReplyBytes;

    /// <returns>The time at which the page filled up, or null.</returns>
    private long? WritePayer(PartGraph graph, int payer, long from, ref int count, WireWriter reply)
    {
        var (hasAny, rest) = (false, default(long?));
        foreach (var entry in graph.Entries(payer, Direction.Out, from))
        {
            if (entry.Time > from && IsFull(count, reply))
            {
                rest = entry.Time;
                break;
            }

            (from, count) = (entry.Time, count + 1);
            if (entry.IsVisible && !OnlyCounts)
            {
                (hasAny ? reply : reply.Text(graph.Accounts[payer])).Text(entry.Other).Word(entry.Time);
                hasAny = true;
            }
        }

        _ = hasAny ? reply.Text([]) : reply;
        return rest;
    }
}
