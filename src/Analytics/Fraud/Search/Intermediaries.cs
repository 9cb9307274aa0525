using System.Runtime.InteropServices;
using LHGstore.Engine.Ledger;

namespace LHGstore.Analytics.Fraud;

/// <summary>
/// Finds the accounts that a source paid and that paid a sink. Nearly all of the scatter-gather rule's time goes here, for
/// pairs that turn out to share too few, so it reads memory in sequence or ahead of need and never one miss at a time.
/// </summary>
internal sealed class Intermediaries(LiveView view)
{
    /// <summary>Looking into one account's timeline costs about as much as reading this many contacts in sequence.</summary>
    private const int ContactsPerProbe = 24;

    private const int ShortTimeline = 64;
    private const int PrefetchDistance = 8;

    private readonly List<Contact> _contacts = [];
    private readonly AccountMap<byte> _found = new();

    // One bit an account, all clear between calls.
    private ulong[] _marks = [];

    /// <summary>Gives each account once. Every true intermediary is among them; some may have their times wrong.</summary>
    public void Find(int source, int sink, long from, long to, long window, List<int> found)
    {
        var (sourceCost, sinkCost) = (view.Cost(source, Direction.Out, from, to), view.Cost(sink, Direction.In, from, to));
        var (near, direction, far) = sourceCost <= sinkCost ? (source, Direction.Out, sink) : (sink, Direction.In, source);
        if (view.IsRepetitive(near, direction, Math.Min(sourceCost, sinkCost)))
        {
            view.CopyCounterparties(near, direction, from, to, found);
            KeepNeighbors(found, far, LiveView.Reverse(direction));
            return;
        }

        found.Clear();
        _contacts.Clear();
        for (var runs = view.Contacts(near, direction, from, to); runs.NextRun() is { IsEmpty: false } run;)
        {
            _contacts.AddRange(run);
        }

        if (Math.Max(sourceCost, sinkCost) / ContactsPerProbe <= _contacts.Count)
        {
            view.Budget.Spend((_contacts.Count + Math.Max(sourceCost, sinkCost)) / ContactsPerProbe);
            Intersect(view.Contacts(far, LiveView.Reverse(direction), from, to), found);
        }
        else
        {
            view.Budget.Spend(_contacts.Count);
            Probe(direction, far, window, found);
        }
    }

    private void KeepNeighbors(List<int> accounts, int of, Direction direction) =>
        accounts.RemoveAll(account => !view.Ledger.Graph.HasEdge(of, direction, account));

    private void Intersect(TimeOrderedList<Contact, ContactOrder>.Enumerator others, List<int> found)
    {
        if (_marks.Length <= view.Ledger.Accounts.Limit >> 6)
        {
            _marks = new ulong[(view.Ledger.Accounts.Limit >> 5) + 1];
        }

        var marks = _marks;
        foreach (var (_, account) in CollectionsMarshal.AsSpan(_contacts))
        {
            marks[account >> 6] |= 1UL << account;
        }

        for (ReadOnlySpan<Contact> run; !(run = others.NextRun()).IsEmpty;)
        {
            foreach (ref readonly var other in run)
            {
                if ((marks[other.Account >> 6] & (1UL << other.Account)) != 0)
                {
                    marks[other.Account >> 6] &= ~(1UL << other.Account);
                    found.Add(other.Account);
                }
            }
        }

        foreach (var (_, account) in CollectionsMarshal.AsSpan(_contacts))
        {
            marks[account >> 6] = 0;
        }
    }

    private void Probe(Direction direction, int far, long window, List<int> found)
    {
        var graph = view.Ledger.Graph;
        var contacts = CollectionsMarshal.AsSpan(_contacts);
        _found.Clear();
        for (var i = -2 * PrefetchDistance; i < contacts.Length; i++)
        {
            if (i + (2 * PrefetchDistance) < contacts.Length)
            {
                graph.PrefetchTimelines(contacts[i + (2 * PrefetchDistance)].Account);
            }

            if ((uint)(i + PrefetchDistance) < (uint)contacts.Length)
            {
                graph.Timeline(contacts[i + PrefetchDistance].Account, direction).PrefetchShort();
            }

            if (i >= 0 && MayLeadTo(far, contacts[i], direction, window) && _found.TryAdd(contacts[i].Account))
            {
                found.Add(contacts[i].Account);
            }
        }
    }

    private bool MayLeadTo(int far, Contact middle, Direction direction, long window)
    {
        ref readonly var timeline = ref view.Ledger.Graph.Timeline(middle.Account, direction);
        if (timeline.Count > ShortTimeline || !timeline.TryGetAll(out var contacts))
        {
            return view.Ledger.Graph.HasEdge(far, LiveView.Reverse(direction), middle.Account);
        }

        var earliest = direction == Direction.Out ? middle.Time : middle.Time - window;
        foreach (ref readonly var contact in contacts)
        {
            if (contact.Account == far && contact.Time >= earliest && contact.Time <= earliest + window)
            {
                return true;
            }
        }

        return false;
    }
}
