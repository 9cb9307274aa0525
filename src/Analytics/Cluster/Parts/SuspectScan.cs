using LHGstore.Engine.Ledger;

namespace LHGstore.Analytics.Cluster;

/// <summary>
/// Lists what some accounts of a part had paid to any of a set by the open cut, a page a request. The set comes as a
/// <see cref="NameSieve"/>, so the owner must check each payee.
/// </summary>
internal sealed class SuspectScan(PartGraph graph) : IPartJob
{
    private const int EntriesPerPage = 10_000;

    private readonly Queue<(long Tag, int Account)> _payers = new();
    private readonly HashSet<ulong> _listed = [];
    private NameSieve _sieve = new([]);
    private long _horizon;
    private long _from;
    private bool _hasAmounts;

    public void Handle(ref WireReader request, WireWriter reply)
    {
        if (request.Flag())
        {
            Begin(ref request);
        }

        for (var work = 0; work < EntriesPerPage && _payers.TryPeek(out var payer); work++)
        {
            if (List(payer.Tag, payer.Account, ref work, reply))
            {
                _payers.Dequeue();
                _listed.Clear();
                _from = _horizon;
            }
        }

        reply.Text([]).Flag(_payers.Count > 0);
        if (_payers.Count == 0)
        {
            _sieve = new NameSieve([]);
            _payers.TrimExcess();
            _listed.TrimExcess();
        }
    }

    public void Dispose()
    {
    }

    private void Begin(ref WireReader request)
    {
        (_horizon, _hasAmounts, _sieve) = (_from = request.Word(), request.Flag(), new(request.Text().ToArray()));
        while (request.HasMore)
        {
            var (tag, account) = (request.Number(), graph.Accounts.Find(request.Text()));
            if (account >= 0)
            {
                _payers.Enqueue((tag, account));
            }
        }
    }

    /// <returns>False if the page filled up first. It then ends between two times.</returns>
    private bool List(long tag, int payer, ref int work, WireWriter reply)
    {
        foreach (var entry in graph.EntriesAtCut(payer, Direction.Out, _from))
        {
            var isLater = entry.Time > _from;
            _from = entry.Time;
            if (++work > EntriesPerPage && isLater)
            {
                return false;
            }

            var payee = graph.Partitioning.Hash(entry.Other);
            if (entry.IsVisible && _sieve.MayHave(payee) && (_hasAmounts || _listed.Add(payee)))
            {
                reply.Text(entry.Other).Number(tag);
                _ = _hasAmounts ? reply.Text(entry.Amount).Text(entry.Currency) : reply;
            }
        }

        return true;
    }
}

/// <summary>A Bloom filter over the hashes of names. It is given a byte for each name.</summary>
internal readonly struct NameSieve(byte[] bits)
{
    public ReadOnlySpan<byte> Bits => bits;

    public void Add(ulong hash) => bits[PlaceOf(hash)] |= MaskOf(hash);

    public bool MayHave(ulong hash) => (bits[PlaceOf(hash)] & MaskOf(hash)) == MaskOf(hash);

    private static byte MaskOf(ulong hash) => (byte)((1 << (int)((hash >> 32) & 7)) | (1 << (int)((hash >> 35) & 7)));

    private int PlaceOf(ulong hash) => (int)(((hash & uint.MaxValue) * (uint)bits.Length) >> 32);
}
