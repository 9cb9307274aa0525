using Orleans.Concurrency;

namespace LHGstore.Silo;

[Alias("member")]
internal interface IMemberGrain : IGrainWithStringKey
{
    [Alias("report")]
    [ResponseTimeout("00:00:02")]
    Task<Immutable<byte[]>> ReportAsync();

    /// <summary>A message costs far more than most requests do, so one carries those of several parts.</summary>
    [Alias("call")]
    Task<Immutable<byte[][]>> CallPartsAsync([Immutable] int[] parts, [Immutable] byte[][] requests);

    [Alias("keep")]
    Task KeepAsync(int[] parts);

    /// <summary>It outwaits the API, which gives up after 20 s and says so.</summary>
    [Alias("answer")]
    [ResponseTimeout("00:00:25")]
    Task<Immutable<byte[]>> AnswerAsync([Immutable] byte[] request);
}

/// <summary>
/// Serves a member and its parts. Their memory belongs to the member and not to this activation, since Orleans ends
/// activations on sound members too: when they idle, and when the member that kept their directory entry dies.
/// </summary>
[Reentrant]
[NamedMember]
internal sealed class MemberGrain(IMemberWork work) : Grain, IMemberGrain
{
    public Task<Immutable<byte[]>> ReportAsync() => Task.FromResult(new Immutable<byte[]>(work.Report()));

    public async Task<Immutable<byte[][]>> CallPartsAsync(int[] parts, byte[][] requests) =>
        new(await work.CallPartsAsync(parts, requests));

    public Task KeepAsync(int[] parts) => Task.Run(() => work.Keep(parts));

    public async Task<Immutable<byte[]>> AnswerAsync(byte[] request) =>
        new(await Task.Run(() => work.AnswerAsync(request)));
}
