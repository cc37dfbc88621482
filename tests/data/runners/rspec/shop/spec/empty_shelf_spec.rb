RSpec.describe "An empty shelf" do
  let(:shelf) { Shelf.new("empty") }

  it_behaves_like "a shelf", 0
  it("is broken on purpose <&>", :broken) { expect(shelf.count).to eq 1 }
  it "has no body yet"
  xit("is switched off") { raise }

  it "is known to be wrong" do
    pending "nothing restocks it"
    expect(shelf.count).to be_positive
  end
end
