using System.Runtime.CompilerServices;
using LHGstore.Engine.Ledger;

namespace LHGstore.Analytics.Fraud;

/// <summary>What a per-batch rule may see: live, visible transfers. Each thread has its own, with its own budget.</summary>
internal sealed class LiveView(PaymentLedger ledger)
{
    private const int BusyContacts = 256;

    private readonly List<int> _neighbors = [];
    private readonly AccountMap<byte> _seen = new();

    public PaymentLedger Ledger => ledger;

    public SearchBudget Budget { get; } = new();

    public static Direction Reverse(Direction direction) => direction == Direction.Out ? Direction.In : Direction.Out;

    public static (int Sender, int Receiver) Pair(int account, Direction direction, int other) =>
        direction == Direction.Out ? (account, other) : (other, account);

    public long TimeOf(int transfer) => ledger.Transfers[transfer].Time;

    /// <summary>The account's contacts between two times, both included, oldest first.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public TimeOrderedList<Contact, ContactOrder>.Enumerator Contacts(int account, Direction direction, long from, long to) =>
        ledger.Graph.Timeline(account, direction).Between(Math.Max(from, ledger.Horizon), to, default);

    /// <summary>An upper bound on <see cref="Contacts"/>, for choosing the cheaper side.</summary>
    public int Cost(int account, Direction direction, long from, long to) => ledger.Graph.Timeline(account, direction).AtMostBetween(from, to);

    /// <summary>False only where the account has fewer contacts than this between two times.</summary>
    public bool MayHaveContacts(int count, int account, Direction direction, long from, long to)
    {
        ref readonly var timeline = ref ledger.Graph.Timeline(account, direction);
        if (timeline.Count < count)
        {
            return false;
        }

        // Finding a place in a hub's timeline takes several cache misses, and the answer is nearly always yes.
        if (timeline.Count > BusyContacts)
        {
            return true;
        }

        var contacts = timeline.Between(Math.Max(from, ledger.Horizon), to, default);
        while (count > 0 && contacts.MoveNext())
        {
            count--;
        }

        return count == 0;
    }

    /// <summary>Whether the account dealt many times with few others, so that its edges are a shorter read than its timeline.</summary>
    public bool IsRepetitive(int account, Direction direction, int cost) =>
        cost > BusyContacts && ledger.Graph.Degree(account, direction) < cost / 8;

    /// <summary>The distinct accounts that this one dealt with between two times, from whichever side is the shorter read.</summary>
    public void CopyCounterparties(int account, Direction direction, long from, long to, List<int> counterparties)
    {
        counterparties.Clear();
        if (IsRepetitive(account, direction, Cost(account, direction, from, to)))
        {
            ledger.Graph.CopyNeighbors(account, direction, _neighbors);
            Budget.Spend(_neighbors.Count);
            foreach (var other in _neighbors)
            {
                if (First(Pair(account, direction, other), from, to) >= 0)
                {
                    counterparties.Add(other);
                }
            }

            return;
        }

        _seen.Clear();
        foreach (var contact in Contacts(account, direction, from, to))
        {
            Budget.Spend();
            if (_seen.TryAdd(contact.Account))
            {
                counterparties.Add(contact.Account);
            }
        }
    }

    /// <returns>The pair's earliest transfer between two times, or -1.</returns>
    public int First((int Sender, int Receiver) pair, long from, long to)
    {
        foreach (var transfer in ledger.Graph.Between(pair.Sender, pair.Receiver, Math.Max(from, ledger.Horizon), to))
        {
            if (ledger.IsVisible(transfer))
            {
                return transfer;
            }
        }

        return -1;
    }

    /// <returns>The pair's latest transfer between two finite times, or -1.</returns>
    public int Last((int Sender, int Receiver) pair, long from, long to)
    {
        // Bisects on time, so that a busy pair costs no more than a quiet one.
        var last = First(pair, from, to);
        while (last >= 0 && TimeOf(last) < to && First(pair, TimeOf(last) + 1, to) is >= 0 and var next)
        {
            var middle = TimeOf(next) + ((to - TimeOf(next) + 1) / 2);
            var later = First(pair, middle, to);
            (last, to) = later >= 0 ? (later, to) : (next, middle - 1);
        }

        return last;
    }

    /// <summary>The pair's transfers between two times, oldest first.</summary>
    public void CopyTransfers((int Sender, int Receiver) pair, long from, long to, List<int> transfers)
    {
        transfers.Clear();
        foreach (var transfer in ledger.Graph.Between(pair.Sender, pair.Receiver, Math.Max(from, ledger.Horizon), to))
        {
            Budget.Spend();
            if (ledger.IsVisible(transfer))
            {
                transfers.Add(transfer);
            }
        }
    }
}
